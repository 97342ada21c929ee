"""What cars do: stand ready, follow their lists of stops, rebalance and charge."""
