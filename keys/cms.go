package keys

import (
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"
	"math/big"
	"sync"

	"github.com/smallstep/pkcs7"
)

// The library takes its algorithms from globals, whose defaults are DES and
// PKCS #1 v1.5.
var chooseCMSAlgorithms = sync.OnceFunc(func() {
	pkcs7.ContentEncryptionAlgorithm = pkcs7.EncryptionAlgorithmAES256CBC
	pkcs7.KeyEncryptionAlgorithm = pkcs7.OIDEncryptionAlgorithmRSAESOAEP
	// With any other hash it labels the mask function as SHA-1 all the same,
	// and openssl fails. OAEP needs no collision resistance.
	pkcs7.KeyEncryptionHash = crypto.SHA1
})

// EncryptCMS returns a PEM message, under AES-256 and RSA-OAEP, that opens with
//
//	openssl cms -decrypt -inform PEM -in FILE -inkey PRIVATE_KEY
func (k PublicKey) EncryptCMS(plain Secret) (string, error) {
	if k.key == nil {
		return "", errors.New("there is no public key to encrypt to")
	}
	chooseCMSAlgorithms()
	// CMS names a recipient by a certificate. There is none, and openssl then
	// tries its key on every recipient.
	issuer, err := asn1.Marshal(pkix.Name{CommonName: k.Fingerprint()}.ToRDNSequence())
	if err != nil {
		return "", fmt.Errorf("naming the CMS recipient: %w", err)
	}
	recipient := &x509.Certificate{
		PublicKey:    k.key,
		RawIssuer:    issuer,
		SerialNumber: big.NewInt(1),
	}
	der, err := pkcs7.Encrypt(plain.Reveal(), []*x509.Certificate{recipient})
	if err != nil {
		return "", fmt.Errorf("encrypting the CMS message: %w", err)
	}
	return string(pem.EncodeToMemory(&pem.Block{Type: "CMS", Bytes: der})), nil
}
