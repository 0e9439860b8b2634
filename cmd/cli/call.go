package cli

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

const (
	callTimeout = (models.MaxBackendSeconds + 5) * time.Second // outlasts any backend's
	maxReply    = 4 << 20                                      // the most that Gerbang passes on
)

func (c *callCommand) Run(ctx context.Context, term terminal) error {
	if c.Sample {
		term.printf("%s\n", printable([]byte(c.Body)))
		return nil
	}
	file, err := os.ReadFile(c.PrivateKey)
	if err != nil {
		return fmt.Errorf(
			"%w: name the private key with --private-key, or make one with `gerbang keygen`",
			err,
		)
	}
	key, err := keys.ParsePrivateKey(keys.NewSecret(file))
	if err != nil {
		return fmt.Errorf("%s: %w", c.PrivateKey, err)
	}
	request := c.request()
	if !request.Service.GivesToken() && !c.Asymmetric {
		request.Token, err = c.requestToken(ctx, term, key)
		if err != nil {
			return fmt.Errorf("no token was given: %w", err)
		}
	}
	answer, err := c.send(ctx, term, request, key)
	if err != nil || request.Service != models.ServicePackage || len(answer.Content) == 0 {
		term.printf("%s", answer.text)
		return err
	}
	name := filepath.Base(answer.FileName)
	if err := createFile(name, answer.Content, 0o600); err != nil {
		return err
	}
	term.printf("Saved %s\n", name)
	return nil
}

// request returns what the flags ask for, with no token and no signature yet.
func (c *callCommand) request() snap.Request {
	order := c.order
	if c.Encrypt && order.Customer != "" {
		order.Customer = keys.EncryptField(keys.SecretText(c.ClientSecret), order.Customer)
	}
	request := snap.NewRequest(c.service.Code, c.ClientID, order, time.Now())
	request.Method = c.Method
	request.Target = c.base.EscapedPath() + c.target
	request.CustomerToken = snap.Bearer(c.CustomerToken)
	request.Device.ID = c.DeviceID
	if c.Body != "" || c.Method == http.MethodGet {
		request.Body = []byte(c.Body)
	}
	return request
}

// reply is as much of an answer as the command needs. Another provider's other
// fields may have other types.
type reply struct {
	AccessToken, FileName string
	Content               []byte
	text                  string
}

// send signs a request and makes it. An answer that is a refusal is returned with an error.
func (c *callCommand) send(
	ctx context.Context,
	term terminal,
	r snap.Request,
	key keys.PrivateKey,
) (answer reply, err error) {
	algorithm := "HMAC-SHA512 under the client secret"
	r.Signature = keys.SignHMAC(keys.SecretText(c.ClientSecret), r.SignedText())
	if r.Token == "" {
		algorithm = "SHA256withRSA under the private key"
		if r.Signature, err = key.Sign(r.SignedText()); err != nil {
			return answer, err
		}
	}
	request, err := http.NewRequestWithContext(
		ctx,
		r.Method,
		c.base.Scheme+"://"+c.base.Host+r.Target,
		bytes.NewReader(r.Body),
	)
	if err != nil {
		return answer, err
	}
	for _, header := range r.Headers() {
		request.Header.Set(header[0], header[1])
	}
	for _, header := range c.Header {
		name, value, _ := strings.Cut(header, ":")
		request.Header.Set(strings.TrimSpace(name), strings.TrimSpace(value))
	}
	if c.Explain {
		explain(term.err, r, algorithm, request)
	}
	client := http.Client{
		Timeout: callTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error {
			return http.ErrUseLastResponse
		},
	}
	response, err := client.Do(request)
	if err != nil {
		return answer, c.unanswered(r, err)
	}
	defer response.Body.Close()
	return readReply(response)
}

// unanswered says how to learn what has become of a request that got no answer.
func (c *callCommand) unanswered(r snap.Request, err error) error {
	if r.Service.GivesToken() {
		return err
	}
	const advice = "The outcome is not known. To be sure, send the same request again"
	if c.order.PartnerReference == "" {
		return fmt.Errorf("%w\n%s with the same body", err, advice)
	}
	return fmt.Errorf("%w\n%s with --reference %s", err, advice, c.order.PartnerReference)
}

func explain(to io.Writer, r snap.Request, algorithm string, sent *http.Request) {
	step := func(name, value string) {
		_, _ = fmt.Fprintf(
			to,
			"%s\n  %s\n",
			name,
			strings.ReplaceAll(strings.TrimSpace(value), "\n", "\n  "),
		)
	}
	if !r.Service.GivesToken() {
		step("The body, minified", string(snap.Minify(r.Body)))
		step("Its SHA-256", snap.BodyHash(snap.Minify(r.Body)))
	}
	step("The text to sign", r.SignedText())
	step("Its signature: "+algorithm+", in base64", r.Signature)
	var headers strings.Builder
	_ = sent.Header.Write(&headers) // which cannot fail
	step(
		r.Method+" "+sent.URL.String(),
		strings.ReplaceAll(headers.String(), "\r", "")+"\n"+string(r.Body),
	)
	_, _ = fmt.Fprintln(to)
}

// requestToken asks for an access token. It prints an answer that has none.
func (c *callCommand) requestToken(
	ctx context.Context,
	term terminal,
	key keys.PrivateKey,
) (string, error) {
	request := snap.NewRequest(models.ServiceToken, c.ClientID, models.Order{}, time.Now())
	request.Target = c.base.EscapedPath() + cmp.Or(c.TokenPath, request.Target)
	answer, err := c.send(ctx, term, request, key)
	if err != nil {
		term.printf("%s", answer.text)
		return "", err
	}
	if answer.AccessToken == "" {
		term.printf("%s", answer.text)
		return "", errors.New("the answer has no accessToken")
	}
	return answer.AccessToken, nil
}

// readReply returns the answer even beside an error, so that a refusal is printed.
func readReply(response *http.Response) (reply, error) {
	body, err := io.ReadAll(io.LimitReader(response.Body, maxReply))
	answer := reply{text: printable(body) + "\n"}
	_ = json.Unmarshal(body, &answer) // whatever it lacks stays empty
	if err != nil || response.StatusCode/100 == 2 {
		return answer, err
	}
	id := response.Header.Get("X-Request-Id")
	if id == "" {
		return answer, fmt.Errorf("the answer is HTTP %d", response.StatusCode)
	}
	return answer, fmt.Errorf(
		"the answer is HTTP %d. Its request id is %q: the console's request log has the cause",
		response.StatusCode,
		id,
	)
}

// printable indents JSON, and takes a terminal's escapes out of any other text.
func printable(body []byte) string {
	var indented bytes.Buffer
	if json.Indent(&indented, body, "", "  ") == nil {
		return indented.String()
	}
	return strings.ToValidUTF8(strings.ReplaceAll(string(body), "\x1b", ""), "")
}
