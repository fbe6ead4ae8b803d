package advice

// domainAdvice is for the reasons of internal/domain.
var domainAdvice = table{}
