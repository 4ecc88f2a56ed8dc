"""The jobs that users ask for, built on the layers below."""
