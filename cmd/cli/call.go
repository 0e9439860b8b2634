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

func (c *callCommand) Run(ctx context.Context, term terminal) error {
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
	if c.Encrypt && c.order.Customer != "" {
		c.order.Customer = keys.EncryptField(keys.SecretText(c.ClientSecret), c.order.Customer)
	}
	request := snap.NewRequest(c.service, c.ClientID, c.order, time.Now())
	request.CustomerToken = c.CustomerToken
	request.Device.ID = c.DeviceID
	request.Target = c.base.EscapedPath() + c.path
	if c.Body != "" {
		request.Body = []byte(c.Body)
	}
	if !c.service.GivesToken() && !c.Asymmetric {
		request.Token, err = c.requestToken(ctx, term, key)
		if err != nil {
			return fmt.Errorf("no token was given: %w", err)
		}
	}
	answer, err := c.send(ctx, term, request, key)
	if err != nil || c.service != models.ServicePackage || len(answer.Content) == 0 {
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
		Timeout: 30 * time.Second,
		CheckRedirect: func(*http.Request, []*http.Request) error {
			return http.ErrUseLastResponse
		},
	}
	response, err := client.Do(request)
	if err != nil {
		return answer, fmt.Errorf(
			"%w\nThe outcome is not known. "+
				"To be sure, send the same request again with --reference %s",
			err,
			c.order.PartnerReference,
		)
	}
	defer response.Body.Close()
	return readReply(response)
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
	body, err := io.ReadAll(io.LimitReader(response.Body, 1<<20))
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
