// Package keys holds Gerbang's cryptography and key formats. It does no I/O.
//
// It is the one place that decides whether a partner's key is acceptable
// ([ParsePublicKey], [ParsePGPPublicKey]), and it keeps everything confidential
// in types that cannot be printed, logged or marshalled ([Secret], [Keyring],
// [PrivateKey], [PGPPrivateKey]).
package keys
