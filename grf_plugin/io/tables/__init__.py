"""Tables as people save them: CSV, Geo-EAS, Excel, Petrel and DataFrames."""
