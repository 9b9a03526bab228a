PandarPacket[] packets
