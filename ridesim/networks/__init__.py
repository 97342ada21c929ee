"""Street networks as people have them: from a file in any usual format to `Streets`."""
