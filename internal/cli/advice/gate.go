package advice

// gateAdvice is for the reasons of internal/gate.
var gateAdvice = table{}
