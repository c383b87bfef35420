"""Long runs and measurements. None of them is part of CI."""
