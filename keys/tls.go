package keys

import "crypto/tls"

// TLSPolicy returns the versions and suites of §2.1.10, for a server or a
// client. Its allowance for TLS 1.2 ended on 30 June 2026.
func TLSPolicy(allowTLS12 bool) *tls.Config {
	policy := &tls.Config{MinVersion: tls.VersionTLS13}
	if allowTLS12 {
		policy.MinVersion = tls.VersionTLS12
		// The standard lists these two with DHE as well, which Go does not have.
		policy.CipherSuites = []uint16{
			tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256,
			tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384,
		}
	}
	return policy
}
