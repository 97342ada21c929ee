"""What happens to riders: they are offered, matched, refused or left to wait."""
