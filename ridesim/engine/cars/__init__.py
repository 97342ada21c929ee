"""What cars do: stand ready, drive their routes, and charge."""
