package bench

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"
)

// nginx is a plain proxy to the backend, which checks nothing and logs to a file.
type nginx struct {
	process *exec.Cmd
	dir     string
	url     string
}

var errNoNginx = errors.New("nginx is not installed, so forwarding is measured without it")

const nginxConfig = `
daemon off;
worker_processes auto;
pid nginx.pid;
events { worker_connections 2048; }
http {
	access_log access.log;
	client_body_temp_path body;
	proxy_temp_path proxy;
	fastcgi_temp_path fastcgi;
	uwsgi_temp_path uwsgi;
	scgi_temp_path scgi;
	keepalive_requests 10000000;
	upstream backend { server %s; keepalive 256; keepalive_requests 10000000; }
	server {
		listen %s;
		location / {
			proxy_pass http://backend;
			proxy_http_version 1.1;
			proxy_set_header Connection "";
		}
	}
}`

func startNginx(ctx context.Context, o Options, to *backend) (*nginx, error) {
	program, err := exec.LookPath("nginx")
	if err != nil {
		program, err = exec.LookPath("/usr/sbin/nginx") // which is not on a Debian user's PATH
	}
	if err != nil {
		return nil, errNoNginx
	}
	address, err := freeAddress(ctx)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "gerbang-nginx-")
	if err != nil {
		return nil, err
	}
	config := fmt.Appendf(nil, nginxConfig, to.listener.Addr(), address)
	if err := os.WriteFile(filepath.Join(dir, "nginx.conf"), config, 0o600); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}

	n := &nginx{dir: dir, url: "http://" + address}
	n.process = exec.Command(program, "-p", dir, "-c", "nginx.conf", "-e", "stderr")
	n.process.Stderr = o.Log
	if err := n.process.Start(); err != nil {
		return nil, errors.Join(fmt.Errorf("starting nginx: %w", err), os.RemoveAll(dir))
	}
	for range 200 {
		if _, _, err := connections.Get(nil, n.url); err == nil {
			return n, nil
		}
		time.Sleep(50 * time.Millisecond)
	}
	return nil, errors.Join(errors.New("nginx did not start"), n.stop())
}

func freeAddress(ctx context.Context) (string, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return "", fmt.Errorf("finding a port for nginx: %w", err)
	}
	return listener.Addr().String(), listener.Close()
}

func (n *nginx) stop() error {
	_ = n.process.Process.Signal(syscall.SIGTERM) // if it has exited, Wait says why
	return errors.Join(n.process.Wait(), os.RemoveAll(n.dir))
}
