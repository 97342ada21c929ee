"""The policies that decide which car serves which rider."""
