<?php
// A receiver of ewallet-topup webhooks, as partners write them: it parses the body, sorts it, and encodes it again before hashing.
function sorted($value) {
    if (!is_array($value)) return $value;
    ksort($value, SORT_STRING);
    return array_map('sorted', $value);
}
foreach (json_decode(file_get_contents('deliveries.json'), true) as $sent) {
    $header = fn($name) => $sent['Header'][$name][0];
    $body = json_encode(sorted(json_decode($sent['Body'], true)), JSON_UNESCAPED_UNICODE | JSON_UNESCAPED_SLASHES);
    $text = implode(':', ['POST', $sent['Target'], substr($header('Authorization'), 7), hash('sha256', $body), $header('X-Timestamp')]);
    echo hash_equals(hash_hmac('sha512', $text, $argv[1]), $header('X-Signature')) ? '+' : '-';
}
