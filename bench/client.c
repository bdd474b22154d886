/* The benchmark's master: client PORT REQUESTS [MASTERS PDU].
 *
 * Each master has one request under way at a time. The PDU is in hex, and by default reads 64
 * registers from 160. It checks each reply's header, and prints the requests per second. */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { HEADER = 7, LONGEST = 260, MOST_MASTERS = 16 };

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static void fail(const char *why) {
    fprintf(stderr, "client: %s\n", why);
    exit(1);
}

static int open_link(int port) {
    struct sockaddr_in server = {.sin_family = AF_INET, .sin_port = htons(port)};
    server.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    int link = socket(AF_INET, SOCK_STREAM, 0), on = 1;
    if (connect(link, (struct sockaddr *)&server, sizeof server)) fail("cannot connect");
    setsockopt(link, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    return link;
}

static void take_reply(int link, const unsigned char *request) {
    int is_read = request[HEADER] <= 4;
    ssize_t length = is_read ? HEADER + 2 + 2 * request[HEADER + 4] : HEADER + 5;
    unsigned char reply[LONGEST];
    for (ssize_t filled = 0, count; filled < length; filled += count) {
        count = read(link, reply + filled, length - filled);
        if (count <= 0) fail("the server has gone");
        if (filled + count > HEADER && reply[HEADER] != request[HEADER]) fail("an exception");
    }
    if (memcmp(reply, request, 5) || reply[5] != length - 6 || reply[6] != 1) fail("a wrong reply");
}

int main(int argc, char **argv) {
    if (argc != 3 && argc != 5) fail("usage: client PORT REQUESTS [MASTERS PDU]");
    int requests = atoi(argv[2]), masters = argc == 5 ? atoi(argv[3]) : 1;
    const char *pdu = argc == 5 ? argv[4] : "0300A00040";
    ssize_t length = HEADER + strlen(pdu) / 2;
    if (masters < 1 || masters > MOST_MASTERS || length > LONGEST) fail("too many, or too long");

    unsigned char request[LONGEST] = {0, 0, 0, 0, 0, length - 6, 1};
    for (int at = HEADER; at < length; at++) sscanf(pdu + 2 * (at - HEADER), "%2hhx", request + at);
    int links[MOST_MASTERS], done = 0;
    for (int n = 0; n < masters; n++) links[n] = open_link(atoi(argv[1]));

    double start = now();
    for (; done < requests; done += masters) {
        request[0] = done >> 8;
        request[1] = done;
        for (int n = 0; n < masters; n++)
            if (write(links[n], request, length) != length) fail("cannot send");
        for (int n = 0; n < masters; n++) take_reply(links[n], request);
    }
    printf("%.0f\n", done / (now() - start));
    return 0;
}
