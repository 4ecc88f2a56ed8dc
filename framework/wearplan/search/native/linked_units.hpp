// Works out, from the operations' claims, which units have to do with each other.
#pragma once
#include "plant.hpp"

inline void add_once(Ints& items, int item) {
    if (!std::count(items.begin(), items.end(), item)) items.push_back(item);
}

inline void make_kin(Plant& plant, int one, int other) {
    Ints joined = plant.units[one].kin;
    for (int unit : plant.units[other].kin) add_once(joined, unit);
    for (int unit : joined) plant.units[unit].kin = joined;
}

inline void index_claim_of_maintenance(Plant& plant, int maintained, const Claim& claim) {
    Unit& other = plant.units[claim.unit];
    add_once(plant.units[maintained].hosts, claim.unit);
    add_once(other.serviced, maintained);
    if (claim.role == Claim::RENEWS) other.renewers.push_back(maintained);
    if (claim.role == Claim::WEARS && !claim.wear.empty()) other.worn_by.emplace_back(maintained, &claim);
    if (claim.takes()) make_kin(plant, maintained, claim.unit);
}

// Call once the plant has all of its operations.
inline void index_links(Plant& plant) {
    for (int u = 0; u < count_of(plant.units); u++) plant.units[u].kin = {u};
    for (const Operation& operation : plant.operations) {
        plant.most_claims = std::max(plant.most_claims, count_of(operation.claims));
        for (const Claim& claim : operation.claims) {
            plant.units[claim.unit].is_linked = true;
            if (claim.unit == operation.unit) continue;
            if (operation.is_maintenance())
                index_claim_of_maintenance(plant, operation.unit, claim);
            else
                add_once(plant.units[claim.unit].hosts, operation.unit);
        }
    }
    for (const Operation& operation : plant.operations)
        require(operation.is_linked() == plant.units[operation.unit].is_linked, "a job of a linked unit has no claim");
}
