"""PageRank, plain and supervised."""
