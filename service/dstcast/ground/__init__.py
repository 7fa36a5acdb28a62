"""From the solar wind to ground disturbance, the geoelectric field and currents in a grid."""
