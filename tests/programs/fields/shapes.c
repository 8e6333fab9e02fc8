/* Each function reaches members in another way. The comment before it lists them. */
#include <stddef.h>
#include <stdint.h>

struct point {
    double x, y, z;
};

struct body {
    int id;
    struct point position, velocity;
};

typedef struct {
    long key, spare[13], value;
} entry;

struct node {
    char name[24];
    struct node *next;
    struct body *body;
    long weight;
};

struct world {
    size_t count;
    long tick;
    entry *entries;
    struct body bodies[100];
    int grid[8][8];
};

struct packet {
    int length;
    unsigned kind : 8, flags : 8;
    union {
        long number;
        double real;
    };
    struct point points[];
};

struct link {
    struct link *next, *previous;
};

struct job {
    long deadline, cost;
    struct link link;
};

struct world the_world;
struct node *the_list;
void visit(void);

/* body.id body.velocity.y */
double stepped(const struct body *bodies, size_t count)
{
    double sum = 0;
    for (size_t at = 0; at < count; at++)
        if (bodies[at].id > 3)
            sum += bodies[at].velocity.y;
    return sum;
}

/* entry.value */
long indexed(const entry *entries, const uint32_t *picks, int count)
{
    long sum = 0;
    while (count--)
        sum += entries[picks[count]].value;
    return sum;
}

/* body.position.z */
double times_fifty_six(const struct body *bodies, size_t at)
{
    return bodies[at].position.z;
}

/* node.next node.body node.weight body.position.x */
double chased(void)
{
    double sum = 0;
    for (const struct node *node = the_list; node; node = node->next)
        sum += node->body->position.x * (double)node->weight;
    return sum;
}

/* world.count world.entries entry.key */
long through_a_member(const struct world *world, size_t hash)
{
    return world->entries[hash % world->count].key;
}

/* world.bodies[].velocity.x world.grid[] */
double inner_arrays(const struct world *world, size_t at, size_t row, size_t column)
{
    return world->bodies[at].velocity.x * world->grid[row][column];
}

/* world.tick world.bodies[].id */
long global(size_t at)
{
    return the_world.tick + the_world.bodies[at].id;
}

/* packet.flags packet.number|real packet.points[].y */
double odd_members(const struct packet *packet, size_t at)
{
    return packet->flags * packet->real * packet->points[at].y;
}

/* job.deadline job.link.next */
long contained(struct link *first)
{
    long latest = 0;
    for (struct link *link = first; link;) {
        struct job *job = (struct job *)((char *)link - offsetof(struct job, link));
        latest += job->deadline;
        link = job->link.next;
    }
    return latest;
}

/* body.id entry.key entry.value node.weight node.name[] point.y job.cost world.tick */
long spilled(struct body *a, entry *b, entry *c, struct node *d, struct node *e, struct point *f,
             struct job *g, struct world *h, size_t count)
{
    long sum = 0;
    for (size_t at = 0; at < count; at++) {
        visit();
        sum += a[at].id + b[at].key + c[at].value + d[at].weight + e[at].name[3] + (long)f[at].y +
               g[at].cost + h->tick;
    }
    return sum;
}

/* body.id entry.key entry.value node.weight point.x point.z */
long switched(int which, struct body *body, entry *entry, struct node *node, struct point *point)
{
    switch (which) {
    case 0:
        return body->id;
    case 1:
        return entry[which].key;
    case 2:
        return entry->value + 1;
    case 3:
        return node->weight * 3;
    case 4:
        return (long)point->x;
    case 5:
        return (long)point->z + 2;
    default:
        return 0;
    }
}

/* */
long untyped(const void *bytes, const long *numbers, size_t at)
{
    return ((const char *)bytes)[at] + numbers[at];
}
