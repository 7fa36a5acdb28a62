"""The page and the read-only APIs. Everything comes from the database, so a standby serves too."""
