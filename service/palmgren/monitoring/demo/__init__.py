"""The demo, all synthetic: the paper's crane, and small structures with a mishap each."""
