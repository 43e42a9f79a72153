# One Wi-Fi scan, stamped when it ended. The arrays hold one entry for each access point.
std_msgs/Header header
string[] bssids
float32[] levels  # dBm
float32[] ages    # s since it was last heard; may be empty
string[] ssids    # may be empty
