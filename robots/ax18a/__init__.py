"""The CrustCrawler AX-18A Smart Arm."""
