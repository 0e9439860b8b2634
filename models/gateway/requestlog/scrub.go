package requestlog

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

const (
	maxTextBytes = 8 << 10
	tokenPrefix  = 8
)

var (
	tokenShape = regexp.MustCompile(`eyJ[\w-]{8,}\.[\w.-]+`)

	// A header whose name is not here may be anyone's credential, so only its
	// start is kept.
	openHeaders = []string{
		"accept",
		"accept-encoding",
		"channel-id",
		"connection",
		"content-length",
		"content-type",
		"host",
		"origin",
		"transfer-encoding",
		"user-agent",
		"x-client-key",
		"x-device-id",
		"x-external-id",
		"x-forwarded-for",
		"x-forwarded-proto",
		"x-ip-address",
		"x-latitude",
		"x-longitude",
		"x-partner-id",
		"x-timestamp",
	}
)

// Header returns the first value of a header, whatever the case of its name.
func (e Exchange) Header(name string) string {
	for _, header := range e.Headers {
		if strings.EqualFold(header[0], name) {
			return header[1]
		}
	}
	return ""
}

func rowOf(e Exchange, why models.Explanation) row {
	var headers []string
	for _, header := range e.Headers {
		value := models.HideSecrets(header[1])
		if !slices.Contains(openHeaders, strings.ToLower(header[0])) {
			scheme, _, _ := strings.Cut(value, " ")
			if !strings.EqualFold(scheme, "Bearer") {
				scheme = ""
			}
			value = cut(value, len(scheme)+tokenPrefix)
		}
		headers = append(headers, header[0]+": "+value)
	}
	answer := string(e.Answer)
	if e.Request.Service == models.ServicePackage {
		answer = cut(answer, 200) // before the package itself has well begun
	}
	address := ""
	if e.Origin.Address.IsValid() {
		address = e.Origin.Address.String()
	}
	clientID := cmp.Or(e.Request.ClientID, e.Header("X-PARTNER-ID"), e.Header("X-CLIENT-KEY"))
	return row{
		clientID: scrub(clientID, e),
		APIRequest: models.APIRequest{
			At:          e.At,
			RequestID:   e.Origin.RequestID,
			Workbench:   e.Origin.Workbench,
			Service:     e.Request.Service,
			Method:      scrub(e.Request.Method, e),
			Target:      scrub(e.Request.Target, e),
			Address:     address,
			Headers:     scrub(strings.Join(headers, "\n"), e),
			Body:        scrub(string(e.Request.Body), e),
			Code:        e.Code,
			Answer:      scrub(answer, e),
			Reference:   scrub(e.Reference, e),
			Took:        e.Took,
			Explanation: why,
		},
	}
}

// scrub returns text as it may be stored: without secrets, whole tokens or the
// request's signature, and within a length.
func scrub(text string, e Exchange) string {
	if keys.HoldsPrivateKey(text) {
		return "[private key]"
	}
	credentials := []string{e.Request.Token, e.Request.CustomerToken, e.Request.Signature}
	for _, credential := range credentials {
		if len(credential) > 2*tokenPrefix {
			prefix := cut(models.HideSecrets(credential), tokenPrefix)
			text = strings.ReplaceAll(text, credential, prefix)
		}
	}
	if strings.Contains(text, "eyJ") {
		text = tokenShape.ReplaceAllStringFunc(text, func(token string) string {
			return cut(token, tokenPrefix)
		})
	}
	return models.Storable(models.HideSecrets(text), maxTextBytes)
}

func cut(text string, length int) string {
	if len(text) <= length {
		return text
	}
	return text[:length] + "…"
}
