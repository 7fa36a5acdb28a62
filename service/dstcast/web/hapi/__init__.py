"""A server of the Heliophysics Data Application Programmer's Interface, version 3."""
