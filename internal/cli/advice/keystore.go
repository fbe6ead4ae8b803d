package advice

// keystoreAdvice is for the reasons of the keystore package.
var keystoreAdvice = table{}
