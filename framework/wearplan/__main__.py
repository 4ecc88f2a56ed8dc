from wearplan.cli.main import main

main()
