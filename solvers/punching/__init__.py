"""Which punches cover which holes, and how a carousel punches a bar."""
