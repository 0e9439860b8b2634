package inbox

import (
	"bytes"
	"io"
	"mime"
	"strings"

	gomail "github.com/wneessen/go-mail"

	"github.com/gerbang-snap/gerbang/models"
)

// parse reads a message's text, and its first attachment.
func parse(content io.Reader) (models.CaughtMail, error) {
	parsed, err := gomail.EMLToMsgFromReader(content)
	if err != nil {
		return models.CaughtMail{}, err
	}
	var message models.CaughtMail
	if to := parsed.GetTo(); len(to) > 0 {
		message.To = to[0].Address
	}
	subject := strings.Join(parsed.GetGenHeader(gomail.HeaderSubject), " ")
	message.Subject, _ = new(mime.WordDecoder).DecodeHeader(subject)
	for _, part := range parsed.GetParts() {
		text, err := part.GetContent()
		if err != nil {
			return models.CaughtMail{}, err
		}
		if part.GetContentType() == gomail.TypeTextHTML {
			message.HTML = string(text)
			continue
		}
		message.Text += strings.ReplaceAll(string(text), "\r\n", "\n")
	}
	if files := parsed.GetAttachments(); len(files) > 0 {
		var attachment bytes.Buffer
		if _, err := files[0].Writer(&attachment); err != nil {
			return models.CaughtMail{}, err
		}
		message.AttachmentName = files[0].Name
		message.Attachment = attachment.Bytes()
	}
	return message, nil
}
