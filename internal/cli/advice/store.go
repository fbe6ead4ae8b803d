package advice

// storeAdvice is for the reasons of internal/store.
var storeAdvice = table{}
