import java.util.HashMap;
import java.util.stream.IntStream;

/** Compiled code, collections, and the faults by which the virtual machine finds null and overflow. */
public class Workers {
    static int descend(int depth) {
        return descend(depth + 1) + 1;
    }

    static long total(int seed) {
        HashMap<Integer, String> table = new HashMap<>();
        long sum = 0;
        for (int i = 0; i < 1500000; i++) {
            table.put(i * seed % 50021, Integer.toString(i));
            try {
                sum += table.get(i % 1000 == 0 ? -1 : i * seed % 50021).length();
            } catch (NullPointerException expected) {
                sum += 3;
            }
        }
        try {
            return descend(0);
        } catch (StackOverflowError expected) {
            return sum;
        }
    }

    public static void main(String[] arguments) {
        System.out.println(IntStream.range(1, 7).parallel().mapToLong(Workers::total).sum());
    }
}
