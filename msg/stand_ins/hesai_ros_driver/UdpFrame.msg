std_msgs/Header header
UdpPacket[] packets
