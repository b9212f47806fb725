"""The Web type, its checks, file readers and simulated webs."""
