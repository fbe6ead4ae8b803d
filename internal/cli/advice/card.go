package advice

// cardAdvice is for the reasons of internal/card and internal/doctor.
var cardAdvice = table{}
