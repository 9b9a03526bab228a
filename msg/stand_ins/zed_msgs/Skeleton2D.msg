Keypoint2Df[70] keypoints
