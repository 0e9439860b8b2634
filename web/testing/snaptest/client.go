// Package snaptest is a partner's program, for tests. It signs from the
// formulas in the standard, and shares no code with the server's.
package snaptest

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// The routes.
const (
	TokenPath   = "/v1.0/access-token/b2b"
	InquiryPath = "/v1.0/emoney/account-inquiry"
	TopupPath   = "/v1.0/emoney/topup"
	StatusPath  = "/v1.0/emoney/topup-status"
	BalancePath = "/v1.0/balance-inquiry"

	CustomerTokenPath = "/v1.0/access-token/b2b2c"
	UnbindingPath     = "/v1.0/registration-account-unbinding"
)

// Client calls one server. With a Token it signs with its secret, and without
// one with its private key.
type Client struct {
	sample.Client
	URL   string
	Token string
	Now   func() time.Time
}

// Request is signed, and can still be changed before it is sent.
type Request struct {
	Method, URL, Body string
	Header            http.Header
}

// TokenRequest asks for a B2B token.
func (c Client) TokenRequest() *Request {
	return c.GrantRequest(TokenPath, `{"grantType":"client_credentials"}`)
}

// Exchange asks for a link's first tokens.
func (c Client) Exchange(authCode string) *Request {
	body := fmt.Sprintf(`{"grantType":"AUTHORIZATION_CODE","authCode":%q}`, authCode)
	return c.GrantRequest(CustomerTokenPath, body)
}

// Refresh asks for a link's next tokens.
func (c Client) Refresh(refreshToken string) *Request {
	body := fmt.Sprintf(`{"grantType":"REFRESH_TOKEN","refreshToken":%q}`, refreshToken)
	return c.GrantRequest(CustomerTokenPath, body)
}

// GrantRequest signs a request for any kind of token.
func (c Client) GrantRequest(path, body string) *Request {
	r := c.request(path, body)
	return r.With("X-CLIENT-KEY", c.ID).
		With("X-SIGNATURE", c.signWithKey(c.ID+"|"+r.Header.Get("X-TIMESTAMP")))
}

// WithToken returns the client with a new token.
func (c Client) WithToken() Client {
	c.Token = c.TokenRequest().Send().Field("accessToken")
	return c
}

// Request signs a transaction whose body is already minified.
func (c Client) Request(path, body string) *Request {
	return c.RequestAt(path, body, c.Now().Format(time.RFC3339))
}

// RequestAt is Request with the timestamp spelled out.
func (c Client) RequestAt(path, body, timestamp string) *Request {
	return c.sign(http.MethodPost, path, body, timestamp)
}

// RequestBy is Request with another method than POST.
func (c Client) RequestBy(method, path, body string) *Request {
	return c.sign(method, path, body, c.Now().Format(time.RFC3339))
}

func (c Client) sign(method, path, body, timestamp string) *Request {
	r := c.request(path, body).
		With("X-TIMESTAMP", timestamp).
		With("X-PARTNER-ID", cmp.Or(c.PartnerID, c.ID)).
		With("X-EXTERNAL-ID", rand.Text()).
		With("CHANNEL-ID", "95221")
	r.Method = method
	tail := fmt.Sprintf("%x:%s", sha256.Sum256([]byte(body)), timestamp)
	if c.Token == "" {
		return r.With("X-SIGNATURE", c.signWithKey(method+":"+path+":"+tail))
	}
	mac := hmac.New(sha512.New, c.Secret.Reveal())
	mac.Write([]byte(method + ":" + path + ":" + c.Token + ":" + tail))
	return r.With("Authorization", "Bearer "+c.Token).
		With("X-SIGNATURE", base64.StdEncoding.EncodeToString(mac.Sum(nil)))
}

// Topup signs an order.
func (c Client) Topup(reference, customer, amount string) *Request {
	return c.Request(TopupPath, OrderBody(reference, customer, amount))
}

// Status signs an inquiry by the partner's reference.
func (c Client) Status(reference string) *Request {
	body := fmt.Sprintf(`{"originalPartnerReferenceNo":%q,"serviceCode":"38"}`, reference)
	return c.Request(StatusPath, body)
}

// OrderBody is the smallest body of services 37 and 38.
func OrderBody(reference, customer, amount string) string {
	return fmt.Sprintf(
		`{"partnerReferenceNo":%q,"customerNumber":%q,"amount":{"value":%q,"currency":"IDR"}}`,
		reference,
		customer,
		amount,
	)
}

func (c Client) request(path, body string) *Request {
	r := &Request{Method: http.MethodPost, URL: c.URL + path, Body: body, Header: http.Header{}}
	return r.With("Content-Type", "application/json").
		With("X-TIMESTAMP", c.Now().Format(time.RFC3339))
}

func (c Client) signWithKey(text string) string {
	signature, err := c.Key.Sign(text)
	if err != nil {
		panic(err)
	}
	return signature
}

// With sets a header, or with no value removes it.
func (r *Request) With(name, value string) *Request {
	if value == "" {
		r.Header.Del(name)
	} else {
		r.Header.Set(name, value)
	}
	return r
}

// For makes the request a B2B2C request.
func (r *Request) For(customerToken string) *Request {
	return r.With("Authorization-Customer", "Bearer "+customerToken).
		With("X-DEVICE-ID", "android-contoh")
}

// WithBody replaces the body, and leaves the signature as it was.
func (r *Request) WithBody(body string) *Request {
	r.Body = body
	return r
}

// Answer is what came back. If nothing did, Code is empty and Text says why.
type Answer struct {
	Status     int
	Header     http.Header
	Code, Text string
}

var connections = &http.Client{
	Timeout:   time.Minute,
	Transport: &http.Transport{MaxIdleConnsPerHost: 256, IdleConnTimeout: time.Second},
}

// Send makes the request.
func (r *Request) Send() Answer { return r.SendBy(connections) }

// SendBy is Send with a client of the caller's own.
func (r *Request) SendBy(client *http.Client) Answer {
	request, err := http.NewRequest(r.Method, r.URL, strings.NewReader(r.Body))
	if err != nil {
		return Answer{Text: err.Error()}
	}
	request.Header = r.Header
	response, err := client.Do(request)
	if err != nil {
		return Answer{Text: err.Error()}
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body) // a body that was cut short has no code
	answer := Answer{Status: response.StatusCode, Header: response.Header, Text: string(body)}
	answer.Code = answer.Field("responseCode")
	return answer
}

// Field returns the string at a path such as amount.value. In an array it takes
// the first element.
func (a Answer) Field(path string) string {
	var value any
	if json.Unmarshal([]byte(a.Text), &value) != nil {
		return ""
	}
	for key := range strings.SplitSeq(path, ".") {
		if array, ok := value.([]any); ok && len(array) > 0 {
			value = array[0]
		}
		object, _ := value.(map[string]any)
		value = object[key]
	}
	text, _ := value.(string)
	return text
}
