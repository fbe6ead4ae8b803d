package advice

// inputAdvice is for the reasons of internal/input.
var inputAdvice = table{}
