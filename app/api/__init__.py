"""The functions behind the names that `shopplan` exports."""
