std_msgs/Header header
NebulaPacket[] packets
