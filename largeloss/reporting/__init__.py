"""The report. Its modules are imported one by one, so that ``largeloss check`` stays light."""
