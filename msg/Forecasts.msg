# Everyone's next seconds, in order of id. The frame is as it lies at the stamp.
std_msgs/Header header
float64[] times                         # In s after the stamp, from 0 to forecast_horizon.
Forecast[] forecasts
