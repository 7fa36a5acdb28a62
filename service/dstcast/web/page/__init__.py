"""The operators' page and the public one. What passes between them and static/ is not an API."""
