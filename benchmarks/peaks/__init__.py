"""The peak forecast on storms, stations and meters that its fit did not see."""
