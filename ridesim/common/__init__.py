"""What every folder needs: errors, limits, progress messages and kinds of array."""
