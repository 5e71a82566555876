"""From footprints to measures and solids."""
