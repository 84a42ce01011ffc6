"""The napari plugin, which `skorbit/napari.yaml` declares."""
