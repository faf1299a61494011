"""The files of the Water Security Toolkit and TEVA-SPOT."""
