package advice

// batchAdvice is for the reasons of internal/batch.
var batchAdvice = table{}
