/* The benchmark's master: client PORT REQUESTS. It reads 64 registers from 160, one request at a
 * time, checks each reply's header, and prints the requests per second. */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { FIRST = 160, COUNT = 64, REPLY = 9 + 2 * COUNT };

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static int fail(const char *why) {
    fprintf(stderr, "client: %s\n", why);
    return 1;
}

int main(int argc, char **argv) {
    if (argc != 3) return fail("usage: client PORT REQUESTS");
    struct sockaddr_in server = {.sin_family = AF_INET, .sin_port = htons(atoi(argv[1]))};
    server.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    int link = socket(AF_INET, SOCK_STREAM, 0), on = 1, requests = atoi(argv[2]);
    if (connect(link, (struct sockaddr *)&server, sizeof server)) return fail("cannot connect");
    setsockopt(link, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);

    unsigned char request[] = {0, 0, 0, 0, 0, 6, 1, 3, 0, FIRST, 0, COUNT};
    unsigned char header[] = {0, 0, 0, 0, 0, REPLY - 6, 1, 3, 2 * COUNT};
    unsigned char reply[REPLY];
    double start = now();
    for (int done = 0; done < requests; done++) {
        header[0] = request[0] = done >> 8;
        header[1] = request[1] = done;
        if (write(link, request, sizeof request) != sizeof request) return fail("cannot send");
        for (ssize_t filled = 0, count; filled < REPLY; filled += count) {
            count = read(link, reply + filled, REPLY - filled);
            if (count <= 0) return fail("the server has gone");
            if (filled + count > 7 && reply[7] != 3) return fail("an exception");
        }
        if (memcmp(reply, header, sizeof header)) return fail("a wrong reply");
    }
    printf("%.0f\n", requests / (now() - start));
    return 0;
}
