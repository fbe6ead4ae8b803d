package capvm

import (
	"crypto/aes"
	"fmt"

	"github.com/rfidctl/rfidctl/internal/card/capfile"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
)

// A native is a method of the API. Its arguments start with `this`, if it has one.
type native func(c *Card, args []cell) cell

// natives are a class's methods, by token.
type natives map[byte]native

// The AIDs of the API's packages.
const (
	javaLang          = "A0000000620001"
	javacardFramework = "A0000000620101"
	javacardSecurity  = "A0000000620102"
	javacardxCrypto   = "A0000000620201"
)

type classToken struct {
	packageAID string
	token      byte
}

// apiClasses holds what a CAP file can import. The tokens are those of the API's export files.
var apiClasses = map[classToken]*class{}

var (
	objectClass = declare(javaLang, 0, "Object", nil)

	throwable                  = declare(javaLang, 1, "Throwable", objectClass)
	checkedException           = declare(javaLang, 2, "Exception", throwable)
	runtimeException           = declare(javaLang, 3, "RuntimeException", checkedException)
	indexException             = declare(javaLang, 4, "IndexOutOfBoundsException", runtimeException)
	arrayIndexException        = declare(javaLang, 5, "ArrayIndexOutOfBoundsException", indexException)
	negativeArraySizeException = declare(javaLang, 6, "NegativeArraySizeException", runtimeException)
	nullPointerException       = declare(javaLang, 7, "NullPointerException", runtimeException)
	classCastException         = declare(javaLang, 8, "ClassCastException", runtimeException)
	arithmeticException        = declare(javaLang, 9, "ArithmeticException", runtimeException)
	securityException          = declare(javaLang, 10, "SecurityException", runtimeException)
	arrayStoreException        = declare(javaLang, 11, "ArrayStoreException", runtimeException)

	cardRuntimeException = declare(javacardFramework, 5, "CardRuntimeException", runtimeException)
	isoException         = declare(javacardFramework, 7, "ISOException", cardRuntimeException)
	apduException        = declare(javacardFramework, 12, "APDUException", cardRuntimeException)
	systemException      = declare(javacardFramework, 13, "SystemException", cardRuntimeException)
	transactionException = declare(javacardFramework, 14, "TransactionException", cardRuntimeException)
	cryptoException      = declare(javacardSecurity, 12, "CryptoException", cardRuntimeException)

	appletClass = declare(javacardFramework, 3, "Applet", objectClass)
	systemClass = declare(javacardFramework, 8, "JCSystem", objectClass)
	apduClass   = declare(javacardFramework, 10, "APDU", objectClass)
	utilClass   = declare(javacardFramework, 16, "Util", objectClass)

	// These three are interfaces, whose methods share their tokens.
	keyClass       = declare(javacardSecurity, 0, "Key", objectClass)
	secretKeyClass = declare(javacardSecurity, 4, "SecretKey", keyClass)
	aesKeyClass    = declare(javacardSecurity, 20, "AESKey", secretKeyClass)

	keyBuilderClass = declare(javacardSecurity, 13, "KeyBuilder", objectClass)
	randomClass     = declare(javacardSecurity, 14, "RandomData", objectClass)
	signatureClass  = declare(javacardSecurity, 15, "Signature", objectClass)
	cipherClass     = declare(javacardxCrypto, 1, "Cipher", objectClass)
)

func init() {
	defineLanguage()
	defineFramework()
	defineCryptography()
}

func defineLanguage() {
	objectClass.defineStatics(natives{0: doNothing}) // the constructor
	objectClass.defineVirtuals(natives{0: objectEquals})
	for _, c := range apiClasses {
		if c.is(throwable) {
			c.cells = 1 // the reason
			c.defineStatics(natives{0: doNothing})
		}
		if c.is(cardRuntimeException) {
			c.defineStatics(natives{0: exceptionSetReason, 1: throwIt(c)})
		}
	}
	cardRuntimeException.defineVirtuals(natives{1: exceptionGetReason, 2: exceptionSetReason})
}

func defineFramework() {
	appletClass.defineStatics(natives{0: doNothing})
	appletClass.defineVirtuals(natives{
		1: appletRegister, 2: appletRegisterAs, 3: appletSelecting, deselectToken: doNothing, selectToken: constant(1),
	})
	systemClass.defineStatics(natives{
		0: abortTransaction, 1: beginTransaction, 2: commitTransaction,
		5: constant(javacard.CommitCapacity), 7: getTransactionDepth, 8: getUnusedCommitCapacity,
		12: makeTransient(booleanArray), 13: makeTransient(byteArray),
		14: makeTransient(referenceArray), 15: makeTransient(shortArray),
	})
	apduClass.defineStatics(natives{5: apduGetBuffer}) // getCurrentAPDUBuffer
	apduClass.defineVirtuals(natives{
		1: apduGetBuffer, 3: apduReceiveBytes, 4: apduSendBytes, 5: apduSendBytesLong, 6: apduSetIncomingAndReceive,
		7: apduSetOutgoing, 8: apduSetOutgoingAndSend, 9: apduSetOutgoingLength,
		15: apduGetIncomingLength, 16: apduGetOffsetCdata,
	})
	utilClass.defineStatics(natives{
		0: arrayCompare, 1: arrayCopy(atomic), 2: arrayCopy(nonAtomic), 3: arrayFillNonAtomic,
		4: getShort, 5: makeShort, 6: setShort,
	})
}

func defineCryptography() {
	keyBuilderClass.defineStatics(natives{0: buildKey})
	keyClass.defineVirtuals(natives{0: keyClear, 3: keyIsInitialized})
	keyClass.virtuals[3].results = 1 // a CAP file does not say what an interface's method returns
	aesKeyClass.defineVirtuals(natives{4: keySet})

	randomClass.defineStatics(natives{0: randomGetInstance})
	randomClass.defineVirtuals(natives{1: randomGenerate})

	cipherClass.defineStatics(natives{0: engineGetInstance(cipherClass, algorithmCBC, algorithmECB)})
	cipherClass.defineVirtuals(natives{
		1: cipherDoFinal, 2: engineGetAlgorithm, 3: engineInit, 4: engineInitWithIV, 5: cipherUpdate,
	})
	signatureClass.defineStatics(natives{0: engineGetInstance(signatureClass, algorithmMAC)})
	signatureClass.defineVirtuals(natives{
		1: engineGetAlgorithm, 2: constant(aes.BlockSize), 3: engineInit, 4: engineInitWithIV,
		5: signatureSign, 6: signatureUpdate, 7: signatureVerify,
	})
}

func declare(packageAID string, token byte, name string, super *class) *class {
	c := &class{name: name, super: super, statics: map[byte]*method{}}
	apiClasses[classToken{packageAID, token}] = c
	return c
}

func (c *class) ofAPI() bool { return c.statics != nil }

func (c *class) defineStatics(functions natives) {
	for token, function := range functions {
		c.statics[token] = &method{name: c.name, native: function}
	}
}

// defineVirtuals gives methods to a class and to its subclasses.
func (c *class) defineVirtuals(functions natives) {
	for token, function := range functions {
		m := &method{name: c.name, native: function}
		for _, heir := range apiClasses {
			if heir.is(c) {
				heir.virtuals[token] = m
			}
		}
	}
}

// apiClass returns an imported class. Like the rest of the linker, it panics if there is none.
func apiClass(packageAID capfile.AID, token byte) *class {
	c := apiClasses[classToken{packageAID.String(), token}]
	if c == nil {
		panic(fmt.Sprintf("it uses class %d of package %v, which the interpreter lacks", token, packageAID))
	}
	return c
}
